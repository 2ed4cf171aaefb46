# A conda environment with the same pins as envs/run. Install Mesoscopic itself into it afterwards:
#   conda env create --file envs/environment.yaml && conda run -n mesoscopic pip install --no-deps .
name: mesoscopic
channels: [conda-forge]
dependencies:
  - python >=3.11,<3.14
  - pip
  - pip:
      - --requirement requirements.txt
