# Builds the scans in scans/ at every push, and publishes them with GitHub Pages.
# Save it as .github/workflows/pages.yml, and put the repository that you have clod from in place of OWNER/REPOSITORY.
name: Pages

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

concurrency: pages

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
        with:
          lfs: true
      - uses: OWNER/REPOSITORY@v0.1.0
        with:
          inputs: scans
          output: site
          flags: --title=Our survey
      - uses: actions/upload-pages-artifact@v4
        with:
          path: site

  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v4
