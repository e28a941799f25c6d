name: vlpipe
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - matplotlib==3.11.2
      - netCDF4==1.7.5.1.post1
      - numba==0.68.1
      - numpy==2.4.6
      - pandas==3.1.2
      - psutil==7.2.2
      - pydantic==2.14.4
      - PyYAML==6.0.5
      - scipy==1.17.1
      - snakemake==9.27.1
      - xarray==2026.9.0
      - mypy==2.4.1
      - pytest==9.2.0
      - pytest-xdist==3.9.0
      - ruff==0.17.7
      - types-PyYAML==6.0.12.20261206
