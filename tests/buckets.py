"""A real S3 server on loopback, and Amazon's own client to look into it."""

import contextlib
import json
import os
import subprocess
import time
import uuid
from unittest import mock

from harness import environment, fetch, free_port, program, running, wait_for_port

KEY, SECRET = "tester", "only-for-tests"


class Minio(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.port = folder, free_port()
        self.endpoint = f"http://127.0.0.1:{self.port}"
        self.start()

    def start(self):
        settings = {
            "MINIO_ROOT_USER": KEY,
            "MINIO_ROOT_PASSWORD": SECRET,
            "MINIO_BROWSER": "off",
            "MINIO_UPDATE": "off",
            # Without this, MinIO sets aside a gigabyte of buffers.
            "MINIO_CI_CD": "on",
        }
        command = [program("minio"), "server", "--quiet", "--address", f"127.0.0.1:{self.port}"]
        command += ["--certs-dir", self.folder / "certs", self.folder / "data"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.process = self.enter_context(running(command, env=environment(settings), **quiet))
        wait_for_port(self.port, self.process)
        for _ in range(600):
            if fetch(f"{self.endpoint}/minio/health/cluster").status == 200:
                return
            time.sleep(0.1)
        raise RuntimeError("MinIO did not get ready")

    def new_bucket(self):
        return Bucket(self.endpoint)


class Bucket:
    def __init__(self, endpoint, name=None):
        import boto3  # Slow to import, and most tests do without it.

        self.name = name or f"test-{uuid.uuid4().hex}"
        self.url = f"s3://{self.name}"
        self.web_url = f"{endpoint}/{self.name}"
        self.env = {"AWS_ENDPOINT_URL": endpoint, "AWS_ACCESS_KEY_ID": KEY, "AWS_SECRET_ACCESS_KEY": SECRET}
        with mock.patch.dict(os.environ, environment(), clear=True):
            self.client = boto3.Session(KEY, SECRET, region_name="us-east-1").client(
                "s3", endpoint_url=endpoint
            )
        self.client.create_bucket(Bucket=self.name)

    def put(self, key, content):
        self.client.put_object(Bucket=self.name, Key=key, Body=content)

    def get(self, key):
        return self.client.get_object(Bucket=self.name, Key=key)

    def listing(self):
        """Each key, with when it was last written."""
        pages = self.client.get_paginator("list_objects_v2").paginate(Bucket=self.name)
        return {file["Key"]: file["LastModified"] for page in pages for file in page.get("Contents", [])}

    def files(self, prefix):
        """The content of each file below a prefix, by its path there."""
        keys = [key for key in self.listing() if key.startswith(prefix)]
        return {key.removeprefix(prefix): self.get(key)["Body"].read() for key in keys}

    def make_public(self):
        rule = {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject"}
        policy = {"Version": "2012-10-17", "Statement": [rule | {"Resource": f"arn:aws:s3:::{self.name}/*"}]}
        self.client.put_bucket_policy(Bucket=self.name, Policy=json.dumps(policy))
