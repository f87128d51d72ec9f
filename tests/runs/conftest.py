import json

import pytest


@pytest.fixture
def answer(client):
    """What MLflow's scoring server answers, for the logged model in a folder."""
    import mlflow
    from mlflow.pyfunc.scoring_server import invocations

    def answer(folder, body, content_type="text/csv"):
        model = mlflow.pyfunc.load_model(str(folder))
        reply = invocations(body.encode(), content_type, model, model.metadata.get_input_schema())
        return json.loads(reply.response)["predictions"]

    return answer


@pytest.fixture
def logged_model(client):
    """The folder of the model that a run logged."""

    def folder(run_id):
        [output] = client.get_run(run_id).outputs.model_outputs
        return client.get_logged_model(output.model_id).artifact_location

    return folder
