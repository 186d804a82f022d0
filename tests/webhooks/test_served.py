import standardwebhooks

from tests.e2e.service import Service, wait_for
from tests.world import ZOO, around

ADD = """
from areas.catalog.models import AreaSet
from areas.webhooks.actions import add_webhook
print(add_webhook(AreaSet.objects.get(), url={!r}).secret)
"""


def test_report_reaches_the_receiver_though_the_server_restarts(tmp_path, receiver):
    receiver.answer(503)
    with Service(tmp_path, SBFWEB_WEBHOOK_ALLOW_PRIVATE="127.0.0.1") as service:
        service.import_areas("city", {"Zoo": around(ZOO)})
        secret = service.sbfweb("shell", "-c", ADD.format(receiver.url)).split()[-1]
        service.device("enrol", service.sbfweb("add_device", "city", "van"))
        service.device("report", "--lat", ZOO[0], "--lon", ZOO[1])
        first = wait_for(lambda: receiver.requests, "the first attempt")[0]
        service.stop()
        receiver.requests.clear()
        receiver.answer(200)
        service.start()
        retry = wait_for(lambda: receiver.requests, "the retry")[0]
    message = standardwebhooks.Webhook(secret).verify(retry.body, retry.headers)
    assert (message["type"], message["data"]["area"]["name"]) == ("enter", "Zoo")
    assert retry.headers["webhook-id"] == first.headers["webhook-id"]
    assert secret not in service.log
