"""Markdown tables, printed a row at a time."""


def show(*cells):
    texts = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def show_heading(*cells):
    print()
    show(*cells)
    print("|---" * len(cells) + "|")
