"""Any accepted input to labelled blocks of (element, chain, draw). Nothing here is public."""
