"""Jobs: from the inputs and options of a command to finished files, on any number of cores."""
