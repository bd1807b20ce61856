"""Running the service's processes: Redis, the API and a Celery worker, under one supervisor."""
