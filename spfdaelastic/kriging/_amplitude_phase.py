from ._published import PublishedKriging


class AmplitudePhaseKriging(PublishedKriging):
    as_published = PublishedKriging
