"""What every class rests on: elements, their declared properties, options, errors and units."""
