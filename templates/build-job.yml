build:
  name: Build ${{ matrix.platform }}
  runs-on: ${{ matrix.runner }}
  permissions:
    contents: read
  strategy:
    matrix:
      include:
        @MATRIX@
  steps:
    - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
      with:
        persist-credentials: false
    @SETUP@
    - name: Build
      env:
        TARGET: ${{ matrix.target }}
        @VARIABLES@
      run: |
        @BUILD@
    - uses: actions/upload-artifact@043fb46d1a93c77aae656e7c1c64a875d1fc6a0a # v7.0.1
      with:
        name: ${{ matrix.platform }}
        path: "@FOLDER@artifacts"
        if-no-files-found: error

