# conda env create --file environment.yml
name: vlpipe
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - matplotlib-base>=3.8
  - netcdf4>=1.6.5
  - networkx>=3.0
  - numba>=0.60
  - numpy>=1.26
  - pandas>=2.1
  - pillow>=10.0
  - psutil>=5.9.4
  - pyarrow>=14.0.1
  - pydantic>=2.11.7
  - pyogrio>=0.10
  - pyproj>=3.6.1
  - python-calamine>=0.4
  - pyyaml>=6.0.1
  - scipy>=1.15
  - shapely>=2.0.2
  - snakemake-minimal>=9.6.3,<10
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - xarray>=2024.11
  - xlrd>=2.0.1
  - pygments  # for Snakemake's reports
  - pip
  - pip:
      - --editable .
