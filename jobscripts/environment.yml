# Everything that make run and make test need, from conda-forge and without root. docs/clusters.md has the commands.
name: r2ch
channels:
  - conda-forge
  - nodefaults
dependencies:
  # To build
  - c-compiler
  - make
  - pkg-config
  - openmpi
  - petsc=*=real*
  - hdf5>=2=mpi_openmpi*
  - muparser
  - yaml
  # To post-process
  - python>=3.9
  - h5netcdf
  - h5py
  - matplotlib-base
  - numpy
  - pillow
  - scipy
  - tqdm
  - xarray
  # To test
  - cmocka
  - git
  - netcdf4
  - openpyxl
  - pip
  - pytest
  - pytest-xdist
  - setuptools
  - wheel
