from areas.common.waking import task, wake
from areas.mqtt import publishing
from areas.mqtt.following import PUBLISH_TASK
from areas.mqtt.models import Broker


@task
def publish(broker_id: int) -> None:
    publishing.publish(broker_id)


@task
def sweep() -> None:
    """Sends nothing itself: this shares its queue with the reading of reports."""
    for broker_id in Broker.waiting().values_list("pk", flat=True):
        wake(PUBLISH_TASK, broker_id)
