name: Pullhand
description: Runs the tests on a pull request and on its base, and says what it breaks, skips, rewrites or leaves untested.
branding:
  icon: check-circle
  color: green

inputs:
  base:
    description: The branch, tag or commit to compare with. By default it is the pull request's base.
    default: ""
  strict:
    description: With `true`, the step also fails if the change alters tests or checks that the base has.
    default: "false"
  working-directory:
    description: The folder that the repository is checked out in.
    default: .

outputs:
  verdict:
    description: One of `passed`, `needs_attention`, `failed` and `unchecked`.
    value: ${{ steps.verify.outputs.verdict }}

runs:
  using: composite
  steps:
    - name: Install Pullhand and its sandbox
      shell: bash
      working-directory: ${{ github.action_path }}
      run: |
        if [ "$RUNNER_OS" != Linux ]; then
          echo '::error::Pullhand needs a Linux runner. Set runs-on to ubuntu-latest.'
          exit 1
        fi
        as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }
        if ! command -v bwrap >/dev/null; then
          as_root apt-get update -qq
          as_root apt-get install -qq --no-install-recommends bubblewrap
        fi
        # Ubuntu 24.04 denies the user namespaces that the sandbox needs. A runner of your own keeps its setting.
        restriction=/proc/sys/kernel/apparmor_restrict_unprivileged_userns
        if [ "$RUNNER_ENVIRONMENT" = github-hosted ] && grep -qsx 1 "$restriction"; then
          echo 0 | as_root tee "$restriction" >/dev/null
        fi
        npm run -s deps

    - name: Restore earlier results
      uses: actions/cache/restore@v4
      with:
        path: ${{ runner.temp }}/pullhand/results
        key: pullhand-${{ runner.arch }}-${{ github.run_id }}-${{ github.run_attempt }}
        restore-keys: pullhand-${{ runner.arch }}-

    - name: Verify the change
      id: verify
      shell: bash
      working-directory: ${{ github.action_path }}
      env:
        INPUT_BASE: ${{ inputs.base }}
        INPUT_STRICT: ${{ inputs.strict }}
        INPUT_DIRECTORY: ${{ inputs.working-directory }}
        INPUT_TOKEN: ${{ github.token }}
      run: npm run -s pullhand -- github-action

    - name: Save the results
      if: ${{ !cancelled() && steps.verify.outputs.verdict }}
      uses: actions/cache/save@v4
      with:
        path: ${{ runner.temp }}/pullhand/results
        key: pullhand-${{ runner.arch }}-${{ github.run_id }}-${{ github.run_attempt }}
