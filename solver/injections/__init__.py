"""One bank for each class of element that draws or injects current."""
