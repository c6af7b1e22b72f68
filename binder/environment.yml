# Binder reads this file and ignores the one at the root; postBuild installs bilinlab.
name: bilinlab
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - anywidget>=0.9.13
  - h5py>=3.11
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - nbclient>=0.10
  - nbformat>=5.10.4
  - numpy>=2.1.3
  - papermill>=2.6
  - plotly>=6.3
  - pyyaml>=6.0
  - scipy>=1.15
  - threadpoolctl>=3.5
  - tqdm>=4.66
