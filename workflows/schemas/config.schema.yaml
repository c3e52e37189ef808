$schema: "https://json-schema.org/draft/2020-12/schema"
description: The configuration of a batch. Relative paths start from the batch's folder.
type: object
properties:
  events:
    description: The table of events, as CSV or .xlsx. Null is the shipped catalogue.
    type: [string, "null"]
  encoding:
    description: The table's code page, such as cp1250. Null detects it.
    type: [string, "null"]
  archive:
    description: A URL or folder of GONG maps for the rows that name none. Null is the default hosts.
    type: [string, "null"]
  lookup:
    description: A URL, a saved reply, online or off, as `tdgen run --lookup`, for the rows that name none.
    type: [string, "null"]
  conda_env:
    description: An existing conda environment that has tdgen. It needs --sdm conda.
    type: [string, "null"]
  sweep:
    description: The sweep.json that `tdgen sweep` wrote. It takes the place of the table.
    type: [string, "null"]
  trial:
    description: Whether each run gets a trial, or that trial's settings, cells and seconds.
    type: [boolean, object, "null"]
  fly:
    description: Whether each run gets a flight, or its settings, cells, seconds, to and settle.
    type: [boolean, object, "null"]
required: [events, encoding, archive, lookup, conda_env]
additionalProperties: false
