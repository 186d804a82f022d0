from areas.common.wakeups import task, wake
from areas.mqtt import publishing
from areas.mqtt.models import Broker
from areas.mqtt.publisher_wakeups import PUBLISH_TASK


@task
def publish(broker_id: int) -> None:
    publishing.publish(broker_id)


@task
def sweep() -> None:
    """Sends nothing itself: this shares its queue with the reading of reports."""
    for broker_id in Broker.waiting().values_list("pk", flat=True):
        wake(PUBLISH_TASK, broker_id)
