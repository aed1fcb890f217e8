- id: protolift-upgrade
  name: protolift upgrade
  description: Move .proto files to an edition without changing what they mean.
  entry: protolift upgrade --force-exclude
  args: [--to=2024]
  language: rust
  files: \.proto$
  require_serial: true
- id: protolift-janitor
  name: protolift janitor
  description: Say the same in .proto files with the fewest features.
  entry: protolift janitor --force-exclude --quiet
  language: rust
  files: \.proto$
  require_serial: true
