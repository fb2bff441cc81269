"""The circuit as data: elements, their properties and their physics."""
