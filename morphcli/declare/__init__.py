"""What is declared about an operator. Its command, step, function and help all come from that."""
