"""The person in the exoskeleton as a tree of rigid segments."""
