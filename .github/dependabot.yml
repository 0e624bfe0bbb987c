version: 2
updates:
  - package-ecosystem: cargo
    directory: /
    schedule: { interval: weekly }
    groups:
      compatible:
        update-types: [minor, patch]
  - package-ecosystem: github-actions
    directories: [/, /.github/actions/rust, /examples/gitops/.github/workflows, /examples/gitops/.github/actions/setup]
    schedule: { interval: weekly }
