"""No response is more than the 4 MiB that a plain gRPC stub takes, which the harness's is."""
import json

from fleets import fleet, sr


def pages(farm, method, **fields):
    found = [farm.rpc(method, **fields)]
    while token := found[-1]["next_page_token"]:
        found.append(farm.rpc(method, page_token=token, **fields))
    return found


def linked_pairs(farm, count, stem="amp"):
    links = [{"a": f"{stem}-{number}", "b": f"{stem}-{number + count}"}
             for number in range(1, count + 1)]
    farm.rpc("ApplyFleet", fleet={
        "devices": [{"name": stem, "model": "sr", "count": 2 * count}], "links": links})
    return sorted(link["a"] + ".serial" for link in links)


def test_create_device_describes_as_many_as_fit(serve):
    farm = serve()
    labels = {f"label{number}": "x" * 250 for number in range(20)}
    created = farm.rpc("CreateDevice", device={
        "name": "amp", "model": "sr", "count": 1000, "labels": labels})
    assert created["total"] == 1000 and 700 < len(created["devices"]) < 1000
    assert sum(len(page["devices"]) for page in pages(farm, "ListDevices")) == 1000


def test_links_come_in_pages_only_if_asked(serve):
    farm = serve()
    ends = linked_pairs(farm, 1100)
    assert [len(page["links"]) for page in pages(farm, "ListLinks")] == [1100]
    found = pages(farm, "ListLinks", page_size=500)
    assert [(len(page["links"]), page["total"]) for page in found] == [
        (500, 1100), (500, 1100), (100, 1100)]
    assert sorted(link["a"] for page in found for link in page["links"]) == ends


def test_links_that_do_not_fit_come_on_the_next_page(serve):
    farm = serve()
    ends = linked_pairs(farm, 30000, "a" * 56)
    first, second = pages(farm, "ListLinks")
    assert sorted(link["a"] for link in first["links"] + second["links"]) == ends


def test_large_faults_are_all_listed_and_all_reported_when_removed(serve):
    farm = serve(fleet(sr(count=10)))
    ids = [farm.fault(f"amp-{number % 10 + 1}", "drop", match={"text": "x" * 8000})
           for number in range(600)]
    first, second = pages(farm, "ListFaults")
    assert [status["fault"]["id"] for status in first["faults"] + second["faults"]] == ids
    assert len(json.loads(farm.cli("fault", "ls", "--json").stdout)["faults"]) == 600
    assert len(farm.rpc("ListFaults", page_size=7)["faults"]) == 7

    removed = [status["fault"] for status in farm.rpc("RemoveFaults", all=True)["faults"]]
    assert [fault["id"] for fault in removed] == ids
    assert "match" in removed[0] and "match" not in removed[-1]
    assert farm.refusal("ListFaults", page_token=first["next_page_token"])[0] == (
        "FAILED_PRECONDITION")
