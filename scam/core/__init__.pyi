from . import catch as catch
from . import growth as growth
from . import mortality as mortality
from . import per_recruit as per_recruit
from . import recruitment as recruitment
from . import roots as roots
from . import selectivity as selectivity
from . import survivorship as survivorship
