<?php
// An SPI target on ARIADNE's own WSDL. It keeps what PHP's SoapServer decoded from each call.
class Target
{
    public function __call($operation, $arguments)
    {
        $call = (array) $arguments[0];
        if (isset($call['binaryData'])) {
            $call['binaryData'] = bin2hex($call['binaryData']->_);
        }
        file_put_contents(getenv('STATE') . '/calls', json_encode([$operation, $call]) . "\n", FILE_APPEND);
    }
}

$wsdl = getenv('WSDLS') . '/spi-ariadne/' . basename($_SERVER['REQUEST_URI']) . '.wsdl';
$server = new SoapServer($wsdl, ['cache_wsdl' => WSDL_CACHE_NONE]);
$server->setClass(Target::class);
$server->handle();
