"""Many-objective optimization that finds knees."""
