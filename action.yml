name: Build a clod site
description: Installs clod, and turns lidar files into a static site with a viewer

inputs:
  inputs:
    description: Point files, folders, patterns or URLs, one a line. With none and no output, clod.toml decides.
  output:
    description: The site's folder.
  config:
    description: A file to follow in place of clod.toml.
  flags:
    description: More arguments of `clod build`, one a line and without quotes, such as `--title=Delft from the air`.
  build:
    description: "`false` only installs clod."
    default: "true"
  version:
    description: The release of clod. By default, that of this action.
  from:
    description: A URL or a folder with that release's archives and SHA256SUMS. By default, this action's repository.

runs:
  using: composite
  steps:
    - name: Install clod
      shell: bash
      run: bash "${GITHUB_ACTION_PATH//\\//}/scripts/action" install
      env:
        ACTION_REPOSITORY: ${{ github.action_repository }}
        INPUT_VERSION: ${{ inputs.version }}
        INPUT_FROM: ${{ inputs.from }}
    - name: Build the site
      if: inputs.build != 'false'
      shell: bash
      run: bash "${GITHUB_ACTION_PATH//\\//}/scripts/action" build
      env:
        INPUT_INPUTS: ${{ inputs.inputs }}
        INPUT_OUTPUT: ${{ inputs.output }}
        INPUT_CONFIG: ${{ inputs.config }}
        INPUT_FLAGS: ${{ inputs.flags }}
