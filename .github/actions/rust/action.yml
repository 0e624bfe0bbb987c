name: Set up Rust
description: Installs what a build of the provider needs on this runner, with a cache.

inputs:
  target:
    description: The Rust target to build for.
    required: true

runs:
  using: composite
  steps:
    - shell: bash
      env:
        TARGET: ${{ inputs.target }}
      run: rustup update stable && rustup target add "$TARGET"
    - if: runner.os == 'Linux'
      shell: bash
      run: sudo apt-get update && sudo apt-get install -y musl-tools
    # Windows cannot run tools/protoc, and has no assembler for aws-lc.
    - if: runner.os == 'Windows'
      shell: bash
      run: |
        choco install --no-progress protoc
        printf 'PROTOC=protoc\nAWS_LC_SYS_PREBUILT_NASM=1\n' >> "$GITHUB_ENV"
    - uses: Swatinem/rust-cache@v2
      with:
        key: ${{ inputs.target }}
