version: 1
input: in.sgy
output: out.sgy
steps:
  - subtract: {model: model.sgy, subtract: direct}
  - subtract: {model: model.sgy, subtract: direct}
