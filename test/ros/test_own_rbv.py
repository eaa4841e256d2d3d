"""`lever_arms.write_rbv: false` keeps a calibrated RBV, while the lever arms are still written."""

import pytest
from geometry_msgs.msg import TransformStamped
from support.process import wait_until
from tf2_msgs.msg import TFMessage

from bynav_driver.sim import SimOptions, SimReceiver, SimServer

ARMS = {"ant1": [-0.5, -0.1, 1.2], "ant2": [1.0, -0.1, 1.2]}
CALIBRATED = "SETINSROTATION RBV 0 0 2"


def state_a_level_imu(graph, source):
    """Gives the parameters for it, and publishes the URDF where that is the source."""
    if source == "parameters":
        return {
            f"lever_arms.{name}": value for name, value in {**ARMS, "imu_rpy": [0.0] * 3}.items()
        }
    transforms = []
    for name, place in {**ARMS, "imu": [0.0] * 3}.items():
        transforms.append(each := TransformStamped(child_frame_id=f"bynav_{name}"))
        each.header.frame_id, at = "base_link", each.transform.translation
        at.x, at.y, at.z = place
    publisher = graph.publisher("/tf_static", "tf2_msgs/TFMessage", latched=True)
    publisher.publish(TFMessage(transforms=transforms))
    return {}


@pytest.mark.parametrize("source", ["parameters", "tf"])
@pytest.mark.parametrize("keeps", [True, False], ids=["kept", "by default"])
def test_the_receivers_rbv_is_kept_only_on_request(graph, source, keeps):
    parameters = {"lever_arms.source": source, **state_a_level_imu(graph, source)}
    if keeps:
        parameters["lever_arms.write_rbv"] = False
    latest, poses = graph.diagnostics(), graph.listen("odom")
    with SimServer(SimReceiver(SimOptions(rbv=(0, 0, 2)))) as server:
        driver = graph.start(server.source, parameters)
        driver.wait_for_log("the ANT2 lever arm in the receiver")
        wait_until(lambda: poses, 60)
        earlier = latest("installation")
        wait_until(lambda: latest("installation") is not earlier)
        settings = "\n".join(server.receiver.configuration())
        assert "SETINSTRANSLATION ANT1 0.1 -0.5 1.2" in settings
        assert (CALIBRATED in settings) == keeps
        assert "disagree" not in latest("installation").message + driver.log
        assert graph.call("set_rotation", frame="RBV", yaw=0.01).success == keeps
