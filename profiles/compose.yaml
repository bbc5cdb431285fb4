# MinIO for the `prod` target, with a bucket named `lake`. This file is untried: the tests start MinIO without Docker.
#   AWS_ACCESS_KEY_ID=... AWS_SECRET_ACCESS_KEY=... docker compose -f profiles/compose.yaml up -d
services:
  minio:
    image: minio/minio:RELEASE.2025-04-22T22-12-26Z
    entrypoint: [sh, -c, "mkdir -p /data/lake && exec minio server /data --console-address :9001"]
    environment:
      MINIO_ROOT_USER: ${AWS_ACCESS_KEY_ID:?choose a key}
      MINIO_ROOT_PASSWORD: ${AWS_SECRET_ACCESS_KEY:?choose a secret of 8 characters or more}
      MINIO_UPDATE: "off"
    ports:
      - 127.0.0.1:9000:9000
      - 127.0.0.1:9001:9001
    volumes:
      - lake:/data

volumes:
  lake:
