"""The few fast primitives that every operator is made of. They know arrays and nothing else."""
