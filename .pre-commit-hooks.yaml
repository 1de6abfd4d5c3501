- id: verify-index
  name: verify-index
  description: Check the payout formulas that the policy names.
  entry: verify-index
  language: python
  # The policy says what to check, and a formula can change through a file that it imports.
  pass_filenames: false
  files: '\.(py|sql)$|(^|/)(verify-index|pyproject)\.toml$'
