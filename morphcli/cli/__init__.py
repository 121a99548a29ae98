"""The command line: Click commands made from the operators' declarations."""
