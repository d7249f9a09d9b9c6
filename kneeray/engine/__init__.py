"""Pure numerics: nothing here touches a file, a terminal or the network."""
