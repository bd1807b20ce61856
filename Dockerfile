FROM python:3.12-slim-bookworm

COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY client /src/client
COPY service /src/service
COPY worker /src/worker
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[server]" \
    && useradd --create-home --uid 1000 hk \
    && install -d -o hk -g hk /data /cache

USER 1000
WORKDIR /home/hk
ENV HK_DATA_DIR=/data HK_CACHE_DIR=/cache
EXPOSE 8000
ENTRYPOINT ["hk"]
CMD ["serve", "--host", "0.0.0.0"]
