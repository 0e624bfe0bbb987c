name: IdPs

on:
  pull_request:
  push:
    branches: [main]
  schedule:
    # Each schedule is repeated in the `if` of its job, so change both together.
    - cron: "17 * * * *"
    - cron: "43 5 * * *"

permissions:
  contents: read

defaults:
  run:
    # Naming the shell turns on pipefail.
    shell: bash

env:
  TF_IN_AUTOMATION: "1"
  TF_INPUT: "0"
  ZITADEL_URL: ${{ vars.ZITADEL_URL }}

# Only the apply job locks the state. The others never write it, and their lock would fail an apply.
jobs:
  plan:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
      - run: terraform init
      - run: terraform plan -lock=false -out=tfplan
        env:
          ZITADEL_ACCESS_TOKEN: ${{ secrets.ZITADEL_READ_TOKEN }}
      - name: Take the plan's fingerprint, and name it after the files that were planned
        id: fingerprint
        run: |
          terraform show -json tfplan | python3 .github/fingerprint_plan.py > "$RUNNER_TEMP/fingerprint.txt"
          echo "name=plan-$(git rev-parse 'HEAD^{tree}')" >> "$GITHUB_OUTPUT"
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ steps.fingerprint.outputs.name }}
          path: ${{ runner.temp }}/fingerprint.txt

  apply:
    if: github.event_name == 'push'
    runs-on: ubuntu-latest
    environment: production
    concurrency: idps-apply
    permissions:
      actions: read
      contents: read
      pull-requests: read
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
      # A pull request can put anything into an artifact. So it stays out of the checkout, and is only compared.
      - name: Fetch the fingerprint of the plan that was reviewed
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          # From version 2026-03-10 on, GitHub's API leaves out merge_commit_sha.
          head=$(gh api "repos/$GITHUB_REPOSITORY/commits/$GITHUB_SHA/pulls" \
            --header 'X-GitHub-Api-Version: 2022-11-28' \
            --jq 'map(select(.merge_commit_sha == env.GITHUB_SHA))[0].head.sha // empty')
          run=$(gh run list --commit "${head:?this commit is not the merge of a pull request}" \
            --workflow "$GITHUB_WORKFLOW" --event pull_request --status success \
            --json databaseId --jq '.[0].databaseId // empty')
          gh run download "${run:?the pull request has no successful plan}" \
            --name "plan-$(git rev-parse 'HEAD^{tree}')" --dir "$RUNNER_TEMP/reviewed"
      - run: terraform init
      # Planning already runs data sources, so it does not get the credential that can write.
      - run: terraform plan -lock-timeout=5m -out=tfplan
        env:
          ZITADEL_ACCESS_TOKEN: ${{ secrets.ZITADEL_READ_TOKEN }}
      - name: Refuse a plan that differs from the reviewed one
        run: |
          terraform show -json tfplan | python3 .github/fingerprint_plan.py > "$RUNNER_TEMP/fingerprint.txt"
          if ! diff "$RUNNER_TEMP/reviewed/fingerprint.txt" "$RUNNER_TEMP/fingerprint.txt"; then
            echo "::error::This plan is not the one that was reviewed. Open a new pull request to review it."
            exit 1
          fi
      - run: terraform apply -lock-timeout=5m tfplan
        env:
          ZITADEL_ACCESS_TOKEN: ${{ secrets.ZITADEL_WRITE_TOKEN }}

  drift:
    if: github.event.schedule == '17 * * * *'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
      - run: terraform init
      # Exit code 2 means drift, and fails the job.
      - run: terraform plan -lock=false -detailed-exitcode
        env:
          ZITADEL_ACCESS_TOKEN: ${{ secrets.ZITADEL_READ_TOKEN }}

  login-test:
    if: github.event.schedule == '43 5 * * *'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
      - run: terraform init
      - run: terraform plan -lock=false -var=test_logins=true
        env:
          ZITADEL_ACCESS_TOKEN: ${{ secrets.ZITADEL_READ_TOKEN }}
