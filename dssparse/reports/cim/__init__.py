"""The circuit in the Common Information Model, CIM100, as RDF/XML."""
