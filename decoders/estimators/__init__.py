"""What users' classifiers need: seeds, skorch's types, the order of labels, and their fitted state."""
