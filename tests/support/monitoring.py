"""Reading metrics and logs as Prometheus and a log collector would."""

import json
from contextlib import contextmanager

from prometheus_client.parser import text_string_to_metric_families

from app.api import create_app
from tests.support.api import serve
from tests.support.workers import open_rig


def samples(text):
    """Values by name and label values, the labels in alphabetical order."""
    pairs = [
        ((sample.name, *(sample.labels[name] for name in sorted(sample.labels))), sample.value)
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    ]
    assert len(dict(pairs)) == len(pairs), "Prometheus refuses a repeated series"
    return dict(pairs)


def scrape(client):
    return samples(client.get("/metrics").raise_for_status().text)


def named(found, name):
    """The series of one metric that are not 0."""
    return {key[1:]: value for key, value in found.items() if key[0] == name and value}


def entries(process):
    """Every whole line of its output, each of which must be JSON."""
    return [json.loads(line) for line in process.log.read_text().split("\n")[:-1]]


@contextmanager
def service(make_settings):
    with open_rig(make_settings) as rig, serve(create_app(rig.settings)) as client:
        yield rig, client
