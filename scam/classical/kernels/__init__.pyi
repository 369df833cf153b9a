from . import cohort as cohort
from . import curves as curves
from . import effort as effort
from . import production as production
from . import seasonal as seasonal
from . import separable as separable
from . import tags as tags
