# The recommended rules, with each warning as an error.
extends:
  - recommended-strict
telemetry: off
# Only the app can meet these, through its DocumentBuilder.
rules:
  info-license: off
  info-license-strict: off
  no-empty-servers: off
  security-defined: off
