# Set the CI/CD variable ISOLINE_SOURCE to what you gave pip to install isoline:
# a git URL with a commit, or the path of a wheel in this repository.
isoline:
  image: python:3.12
  script:
    - pip install "${ISOLINE_SOURCE:?Set the CI/CD variable ISOLINE_SOURCE}"
    - isoline check
  artifacts:
    when: always
    paths: [reports/]
    reports:
      junit: reports/junit.xml
