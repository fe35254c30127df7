# Set the CI/CD variable ISOLINE_SOURCE to what you gave pip to install isoline:
# a git URL with a commit, or the path of a wheel in this repository.
isoline:
  image: python:3.12
  script:
    - pip install "${ISOLINE_SOURCE:?Set the CI/CD variable ISOLINE_SOURCE}"
    # Install the tools that the config needs.
    - |
      packages=$(isoline init --packages)
      if [ -n "$packages" ]; then
        apt-get update
        echo "$packages" | xargs apt-get install -y --no-install-recommends
      fi
    # If the config names a program or a library of yours, build it here.
    - isoline check
  artifacts:
    when: always
    paths: [reports/]
    reports:
      junit: reports/junit.xml
