# The image for jobs/nightly-kuberay.yaml. It has not been built by the project's tests. See docs/clusters.md.
#   docker build --tag your-registry/reorder:0.1.0 .
FROM rayproject/ray:2.61.0-py311-cpu
ARG EXTRAS=cluster

# KenLM is compiled as it is installed.
RUN sudo apt-get update && sudo apt-get install -y --no-install-recommends g++ make && sudo rm -rf /var/lib/apt/lists/*

COPY --chown=ray pyproject.toml constraints.txt README.md /opt/reorder/
COPY --chown=ray reorder /opt/reorder/reorder
RUN pip install --no-cache-dir --constraint /opt/reorder/constraints.txt "/opt/reorder[${EXTRAS}]"
COPY --chown=ray jobs /opt/reorder/jobs
