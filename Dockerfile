# Targets: `cpu` (the default) and `cuda`. See docs/running.md.
FROM python:3.11-slim-bookworm AS build

# The index that torch comes from, which decides its build. Left empty, pip's usual index gives
# the CUDA build, which also runs on a CPU but is several gigabytes larger.
ARG TORCH_INDEX_URL=""
ENV PATH=/opt/volt/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /src

# Dependencies come before the code, so that a change to the code does not install them again.
COPY constraints.txt pyproject.toml ./
# constraints.txt pins the versions.
# hadolint ignore=DL3013
RUN python -m venv /opt/volt \
    && pip install --no-deps -c constraints.txt ${TORCH_INDEX_URL:+--index-url "$TORCH_INDEX_URL"} torch \
    && python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" > requirements.txt \
    && pip install -c constraints.txt -r requirements.txt
COPY . .
RUN pip install --no-deps .

FROM python:3.11-slim-bookworm AS runtime
RUN useradd --uid 10001 --create-home volt
COPY --from=build /opt/volt /opt/volt
ENV PATH=/opt/volt/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/volt
# Compiles the numerical kernels into this user's cache, so that workers start warm.
RUN ["python", "-c", "import volt_core; volt_core.warm_up('cpu')"]
EXPOSE 8000
ENTRYPOINT ["volt"]
CMD ["api", "--host", "0.0.0.0"]

# torch's wheels carry the CUDA libraries, and the NVIDIA container runtime supplies the driver.
FROM runtime AS cuda
ENV VOLT_DEVICE=cuda NVIDIA_VISIBLE_DEVICES=all NVIDIA_DRIVER_CAPABILITIES=compute,utility

FROM runtime AS cpu
ENV VOLT_DEVICE=cpu
