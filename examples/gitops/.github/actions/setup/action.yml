name: Set up
description: Installs Terraform, and the provider from the zip in vendor/

runs:
  using: composite
  steps:
    - uses: hashicorp/setup-terraform@v4
      with:
        # Another version may describe the same plan differently, and the apply would refuse it.
        terraform_version: 1.11.4
        # The wrapper would hide exit code 2, by which a plan reports drift.
        terraform_wrapper: false
    - shell: bash
      run: |
        unzip -d "$RUNNER_TEMP/provider" vendor/terraform-provider-jwt_*_linux_amd64.zip
        "$RUNNER_TEMP"/provider/terraform-provider-jwt_v* install
