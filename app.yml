# The manifest from which GitHub registers the App. Editing it changes no App that already exists.
name: Pullhand
description: Mention it in an issue and get a checked pull request.
public: false

default_permissions:
  contents: write
  issues: write
  pull_requests: write
  metadata: read
  # Pullhand shows its evidence as a check run, and reads those of CI.
  checks: write
  # These two tell it why CI failed.
  actions: read
  statuses: read

# Every App also receives `installation` and `installation_repositories`.
default_events:
  - issues
  - issue_comment
  - pull_request
  - pull_request_review
  - pull_request_review_comment
  - push
  - check_run
  - check_suite
  - status
  - repository
