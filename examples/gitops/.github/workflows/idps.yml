name: IdPs

on:
  pull_request:
  push:
    branches: [main]
  schedule:
    - cron: "17 * * * *"

permissions:
  contents: read

env:
  TF_IN_AUTOMATION: "1"
  TF_INPUT: "0"
  ZITADEL_URL: ${{ vars.ZITADEL_URL }}

jobs:
  plan:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    env:
      ZITADEL_ACCESS_TOKEN: ${{ secrets.ZITADEL_READ_TOKEN }}
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
      - run: terraform init
      - run: terraform plan -out=tfplan
      - name: Name the plan after the files that it was made from
        id: tree
        run: echo "hash=$(git rev-parse 'HEAD^{tree}')" >> "$GITHUB_OUTPUT"
      - uses: actions/upload-artifact@v7
        with:
          name: plan-${{ steps.tree.outputs.hash }}
          path: tfplan

  apply:
    if: github.event_name == 'push'
    runs-on: ubuntu-latest
    environment: production
    concurrency: idps-apply
    permissions:
      actions: read
      contents: read
      pull-requests: read
    env:
      ZITADEL_ACCESS_TOKEN: ${{ secrets.ZITADEL_WRITE_TOKEN }}
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
      - name: Fetch the merged pull request's plan for exactly these files
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          head=$(gh api "repos/$GITHUB_REPOSITORY/commits/$GITHUB_SHA/pulls" --jq '.[0].head.sha')
          run=$(gh run list --workflow "$GITHUB_WORKFLOW" --event pull_request --commit "$head" --status success \
            --limit 1 --json databaseId --jq '.[0].databaseId')
          gh run download "${run:?no successful plan for this commit}" --name "plan-$(git rev-parse 'HEAD^{tree}')"
      - run: terraform init
      - run: terraform apply tfplan

  drift:
    if: github.event_name == 'schedule'
    runs-on: ubuntu-latest
    env:
      ZITADEL_ACCESS_TOKEN: ${{ secrets.ZITADEL_READ_TOKEN }}
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
      - run: terraform init
      # Exit code 2 means drift, and fails the job.
      - run: terraform plan -detailed-exitcode -lock=false
